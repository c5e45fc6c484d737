-- Checks editors/neovim/dpi.lua on the demo's inventory.rs, which is the current buffer.

local function wait_until(what, holds)
  assert(vim.wait(60000, holds, 50), "gave up waiting until " .. what)
end

local function check()
  local row, column = unpack(vim.fn.searchpos("borrow_mut().insert"))

  wait_until("there is a diagnostic", function()
    return #vim.diagnostic.get(0) > 0
  end)
  local diagnostic = vim.diagnostic.get(0)[1]
  assert(diagnostic.lnum == row - 1, "the diagnostic is on another line: " .. vim.inspect(diagnostic))
  assert(diagnostic.severity == vim.diagnostic.severity.ERROR, vim.inspect(diagnostic))
  assert(diagnostic.message:find("`shelves` still", 1, true), diagnostic.message)

  local replies = vim.lsp.buf_request_sync(0, "textDocument/hover", {
    textDocument = { uri = vim.uri_from_bufnr(0) },
    position = { line = row - 1, character = column },
  }, 60000)
  local _, reply = next(replies)
  assert(reply.result.contents.value:find("already borrowed", 1, true), vim.inspect(reply))

  vim.bo.readonly = false
  vim.fn.append(row - 1, "        drop(shelves);")
  wait_until("the unsaved edit clears the diagnostic", function()
    return #vim.diagnostic.get(0) == 0
  end)
end

local passed, failure = pcall(check)
io.stdout:write(passed and "neovim: diagnostic, hover and edit work\n" or "neovim: " .. failure .. "\n")
vim.cmd(passed and "qall!" or "cquit 1")
