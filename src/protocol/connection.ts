/** Stands for the token in the commands and snippets that connect an external workspace's agent. */
export const TOKEN = "<paste from create response>";
