const source = String.raw;
const pem = (edge: string): string => `-----${edge} [A-Z0-9 ]{0,30}PRIVATE KEY(?: BLOCK)?-----`;

const PREFIXED = [
  // A row of x is how manuals show where a token goes.
  source`gh[pousr]_(?![xX]{12})[A-Za-z0-9]{20,}`,
  source`github_pat_\w{22,}`,
  source`glpat-(?![xX]{12})[\w-]{20,}`,
  source`(?:xox[abceoprs]|xapp)-\d[\w-]{9,}`,
  source`[sr]k_(?:live|test)_\w{16,}`,
  source`A[KS]IA[A-Z0-9]{16}\b`,
  source`AIza[\w-]{35}`,
  source`(?:hf|npm)_[A-Za-z0-9]{30,}`,
];

/**
 * The shapes by which services make their own credentials recognisable, for `replace`. A pattern's first group is
 * text before the secret. To keep the time linear, a pattern that can fail after a long run must begin at the start
 * of that run, and nowhere inside it.
 */
export const TOKEN_SHAPES: RegExp[] = [
  // A whole PEM key, then one whose end was cut off.
  new RegExp(
    source`()${pem("BEGIN")}(?=(?:[^-]|-(?!----)){0,400}?[\w+/]{32})[^-]*(?:-(?!----)[^-]*){0,20}${pem("END")}`,
    "g",
  ),
  new RegExp(source`()${pem("BEGIN")}(?:(?:\s|\\[rn]){1,40}[A-Za-z0-9+/=]{20,}){1,200}`, "g"),
  // In JSON, a token that starts a line follows the letter of an escape.
  new RegExp(source`(\b|\\[nrt])(?:${PREFIXED.join("|")})`, "g"),
  /(hooks\.slack\.com\/services\/|discord(?:app)?\.com\/api\/webhooks\/)[\w/-]{20,}/g,
  // Telegram
  /(^|\D)\d{6,12}:A[\w-]{34}(?![\w-])/g,
  /(secret_?access_?key["']?[ \t]*[=:][ \t]*["']?)[A-Za-z0-9+/]{40,}/gi,
  // JWT
  /(^|\\[nrt]|[^\w-])eyJ[\w-]{8,}\.eyJ[\w-]{4,}\.[\w-]*/g,
];
