const RELUCTANCE = 20;

/** Most of a server's start runs once, and compiling it takes longer than it saves. */
export function holdBackCompiler(): void {
  Bun.unsafe.setJITPolicy(RELUCTANCE);
}

export function releaseCompiler(): void {
  Bun.unsafe.setJITPolicy(1);
}
