import { badRequest, Refusal } from "../../infra/errors.ts";
import { truncate } from "../../protocol/values.ts";

export const SCHEMES = ["github", "local"];

const NAME = /^(?!.*\.\.)[a-z0-9][a-z0-9._-]{0,127}$/;
const REPOSITORY = /^([A-Za-z0-9][\w-]{0,99})\/([\w.-]{1,100}?)(?:\.git)?\/?(?:#(.*))?$/s;
/** A repository's page, or that of one of its branches, commits or releases. */
const PAGE =
  /^(?:https?:\/\/)?(?:www\.)?github\.com\/([^/?#]+\/[^/?#]+)(?:\/(?:tree|commit|releases\/tag)\/([^?#]+?))?\/?(?:\?[^#]*)?(?:#(.*))?$/is;
const REF = /^(?!.*\.\.)(?=.{1,255}$)\w[\w.+@-]*(\/\w[\w.+@-]*)*$/;

export interface PluginSource {
  name: string;
  /** With its scheme. */
  text: string;
  github?: { owner: string; repo: string; ref: string };
}

export function isPluginName(name: string): boolean {
  return NAME.test(name);
}

export function checkPluginName(name: string): string {
  if (isPluginName(name)) return name;
  const rule = 'use up to 128 lower-case letters, digits, ".", "_" and "-", starting with a letter or digit';
  throw badRequest(`${JSON.stringify(truncate(name, 140))} is not a plugin name; ${rule}`);
}

/** An address as it is copied from a browser stands for its `github://` source. */
function spelledOut(written: string): string {
  const [, repository, shown, fragment] = PAGE.exec(written) ?? [];
  if (!repository) return written;
  const ref =
    shown?.replace(/%(2F|2B|40)/gi, (code) => decodeURIComponent(code)) ?? (fragment === "readme" ? "" : fragment);
  return `github://${repository}${ref ? `#${ref}` : ""}`;
}

export function parseSource(written: string, allowUnpinned: boolean): PluginSource {
  const [, scheme = "local", rest = ""] =
    /^(?:([a-z][\w+.-]{0,30}):\/\/)?(.*)$/is.exec(spelledOut(written.trim())) ?? [];
  if (!SCHEMES.includes(scheme.toLowerCase())) {
    throw badRequest(`a plugin's source starts with local:// or github://, not ${scheme}://`, {
      available_schemes: SCHEMES,
    });
  }
  if (scheme.toLowerCase() === "local") return { name: checkPluginName(rest), text: `local://${rest}` };

  const [, owner, repo, ref = ""] = REPOSITORY.exec(rest) ?? [];
  if (!owner || !repo || (ref && !REF.test(ref))) {
    throw badRequest("a GitHub source is written github://<owner>/<repo>#<tag, branch or commit>");
  }
  const name = checkPluginName(repo.toLowerCase());
  const text = `github://${owner}/${repo}`;
  if (!ref && !allowUnpinned) throw new Refusal(422, `${text} is not pinned; add #<tag or commit>`);
  return { name, text: ref ? `${text}#${ref}` : text, github: { owner, repo, ref } };
}
