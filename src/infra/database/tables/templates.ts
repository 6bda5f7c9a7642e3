export type TemplateTables = Record<never, never>;
