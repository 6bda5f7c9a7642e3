name: Support Desk
description: >-
  Teach it your policies and help articles, then paste a customer's message. It returns a reply for you
  to send, based on what you taught it, and flags what a person must decide.

workspaces:
  - name: Support Lead
    role: Sorts each customer message, gathers the facts and hands you a reply to send.
    files_dir: lead
    children:
      - name: Librarian
        role: Keeps your policies, articles and solved cases, and quotes the ones that apply.
        files_dir: librarian
      - name: Troubleshooter
        role: Finds the likely cause of a technical problem and the steps that confirm it.
        files_dir: troubleshooter
      - name: Reply Writer
        role: Writes the reply to the customer from the facts that the team has found.
        files_dir: writer
