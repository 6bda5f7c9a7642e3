export function createTemplates(_deps: object) {
  return {};
}
