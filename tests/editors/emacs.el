;;; emacs.el --- Checks editors/emacs/dpi.el on the demo  -*- lexical-binding: t -*-

(require 'ert)
(setq user-emacs-directory (file-name-as-directory (make-temp-file "dpi-emacs-" t)))
(add-hook 'kill-emacs-hook (lambda () (delete-directory user-emacs-directory t)) 90)
(require 'lsp-mode)
(require 'rust-mode)

;; No other client is loaded, so lsp-mode neither starts rust-analyzer nor offers to download it.
(setq lsp-client-packages nil
      lsp-auto-configure nil
      lsp-enable-snippet nil
      lsp-restart 'ignore)

(ert-deftest dpi-gives-a-diagnostic-and-a-hover ()
  (let ((demo (expand-file-name "fixtures/demo")))
    (lsp-workspace-folders-add demo)
    (find-file (expand-file-name "src/inventory.rs" demo)))
  (rust-mode)
  (lsp)
  (with-timeout (60 (ert-fail "gave up waiting for a diagnostic"))
    (while (not (lsp--get-buffer-diagnostics))
      (accept-process-output nil 0.05)))
  (should (equal (lsp:diagnostic-code? (car (lsp--get-buffer-diagnostics)))
                 "std-refcell/borrow_mut-while-shared"))

  (search-forward "borrow_mut().insert")
  (goto-char (1+ (match-beginning 0)))
  (let ((hover (lsp-request "textDocument/hover" (lsp--text-document-position-params))))
    (should (string-search "already borrowed" (lsp:markup-content-value (lsp:hover-contents hover))))))
