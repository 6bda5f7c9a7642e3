export function createPlugins(_deps: object) {
  return {};
}
