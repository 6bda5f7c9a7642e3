export const DEFAULT_TIER = 2;
