;;; dpi.el --- Run dpi beside rust-analyzer in lsp-mode  -*- lexical-binding: t -*-

;; Load this file from your init file, or copy the form into it.
(with-eval-after-load 'lsp-mode
  (lsp-register-client
   (make-lsp-client :server-id 'dpi
                    :new-connection (lsp-stdio-connection '("dpi" "lsp"))
                    :major-modes '(rust-mode rust-ts-mode rustic-mode)
                    :add-on? t)))
