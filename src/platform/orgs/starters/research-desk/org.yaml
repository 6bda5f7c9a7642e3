name: Research Desk
description: >-
  Give it a question and whatever material you have. It returns a brief that has been argued against,
  and that keeps what your sources say apart from what it infers.

workspaces:
  - name: Research Lead
    role: Takes your question, divides the work and answers with a checked brief.
    files_dir: lead
    children:
      - name: Analyst
        role: Works through one question and the material on it; returns findings with their evidence.
        files_dir: analyst
      - name: Skeptic
        role: Attacks findings before you rely on them; checks quotes, arithmetic and rival explanations.
        files_dir: skeptic
      - name: Brief Writer
        role: Turns checked findings into a page that a busy reader can act on.
        files_dir: writer
