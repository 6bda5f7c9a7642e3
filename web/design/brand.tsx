import type { ReactNode } from "react";

export function Brand(): ReactNode {
  return (
    <span className="brand row">
      <img src={document.querySelector<HTMLLinkElement>("link[rel=icon]")?.href} alt="" width={22} height={22} />
      <span>Molecule</span>
    </span>
  );
}
