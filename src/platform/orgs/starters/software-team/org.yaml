name: Software Team
description: >-
  Describe a feature, or paste code and a bug. It returns reviewed code, tests written from the
  requirements alone, and the commands for you to run them.

workspaces:
  - name: Tech Lead
    role: Turns your request into requirements, runs the team and hands back the finished change.
    files_dir: lead
    children:
      - name: Developer
        role: Writes and repairs code to a list of requirements.
        files_dir: developer
      - name: Test Engineer
        role: Writes tests from the requirements, without seeing the implementation.
        files_dir: tester
      - name: Code Reviewer
        role: Reads a change for bugs, security holes and unmet requirements.
        files_dir: reviewer
