-- Runs dpi beside rust-analyzer, in Neovim 0.7 or later. Copy this file to ~/.config/nvim/plugin/.
local clients = {} -- by root folder; Neovim 0.8 and later keep track themselves

vim.api.nvim_create_autocmd("FileType", {
  pattern = "rust",
  callback = function(event)
    local folder = vim.fn.fnamemodify(event.file, ":p:h")
    local lock_file = vim.fn.findfile("Cargo.lock", vim.fn.escape(folder, " ,") .. ";")
    local root = lock_file ~= "" and vim.fn.fnamemodify(lock_file, ":p:h") or folder
    local config = { name = "dpi", cmd = { "dpi", "lsp" }, root_dir = root }
    if vim.lsp.start then
      vim.lsp.start(config)
    else
      clients[root] = clients[root] or vim.lsp.start_client(config)
      vim.lsp.buf_attach_client(event.buf, clients[root])
    end
  end,
})
