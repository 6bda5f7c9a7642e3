import { LoaderCircle, type LucideIcon } from "lucide-react";
import type { ComponentProps, ReactNode } from "react";

interface Props extends ComponentProps<"button"> {
  variant?: "plain" | "primary" | "quiet" | "danger";
  compact?: boolean;
  icon?: LucideIcon;
  busy?: boolean;
}

export function Button(props: Props): ReactNode {
  const { variant = "plain", compact, icon: Icon, busy, disabled, className, children, ...rest } = props;
  const classes = ["button", variant, compact && "compact", className].filter(Boolean).join(" ");
  return (
    <button type="button" className={classes} disabled={disabled || busy} {...rest}>
      {busy ? <LoaderCircle className="spin" /> : Icon && <Icon />}
      {children}
    </button>
  );
}

export function IconButton({ label, ...rest }: Props & { icon: LucideIcon; label: string }): ReactNode {
  return <Button variant="quiet" className="square" aria-label={label} title={label} {...rest} />;
}
