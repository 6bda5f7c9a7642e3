import { KindGuard, type TSchema } from "@sinclair/typebox";
import { type ValueError, ValueErrorType } from "@sinclair/typebox/errors";

/** A schema violation as a sentence that names the field and never quotes its value, which may be a secret. */
export function describeViolation(error: ValueError, whole: string): string {
  const field = error.path.slice(1, 200).replaceAll("/", ".") || whole;
  if (error.type === ValueErrorType.ObjectRequiredProperty) return `${field} is required`;
  if (error.type === ValueErrorType.StringMinLength && error.value === "") return `${field} must not be empty`;
  if (error.type === ValueErrorType.StringPattern && error.schema.title)
    return `${field} must be a ${error.schema.title}`;
  if (!KindGuard.IsUnion(error.schema)) return `${field}: ${error.message.replace(/^E/, "e")}`;

  const choices: TSchema[] = error.schema.anyOf;
  if (choices.every(KindGuard.IsLiteral)) return `${field} must be one of ${choices.map((c) => c.const).join(", ")}`;
  // Elysia puts a string form first in the unions by which it reads numbers from a query.
  const inner = error.errors[choices.findIndex((choice) => !choice.format)]?.First();
  return inner ? describeViolation(inner, whole) : `${field} is not valid`;
}
