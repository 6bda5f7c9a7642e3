import type { TSchema } from "@sinclair/typebox";
import { type TypeCheck, TypeCompiler } from "@sinclair/typebox/compiler";
import { badRequest } from "../errors.ts";
import { describeViolation } from "./validation.ts";

const compiled = new Map<TSchema, TypeCheck<TSchema>>();

/** For input that no router has checked. Throws a 400 that starts with `what`. */
export function conform(schema: TSchema, value: unknown, what: string): void {
  const checker = compiled.getOrInsertComputed(schema, () => TypeCompiler.Compile(schema));
  const violation = checker.Check(value) ? undefined : checker.Errors(value).First();
  if (violation) throw badRequest(`${what}: ${describeViolation(violation, "it")}`);
}
