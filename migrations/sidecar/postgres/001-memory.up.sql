-- The built-in configuration drops words such as "down", "IT" and "not".
do $$ begin
  if not exists (select from pg_ts_config where cfgname = 'memory_records_english' and pg_ts_config_is_visible(oid)) then
    create text search dictionary memory_records_stem (template = snowball, language = english);
    create text search configuration memory_records_english (copy = english);
    alter text search configuration memory_records_english alter mapping replace english_stem with memory_records_stem;
  end if;
end $$;

create table if not exists memory_namespaces (
  name text primary key,
  kind text not null,
  expires_at text,
  metadata text,
  created_at text not null
);

create table if not exists memory_records (
  seq bigserial primary key,
  id text not null unique,
  namespace text not null references memory_namespaces (name) on delete cascade,
  kind text not null,
  source text not null,
  pin integer not null,
  created_at text not null,
  expires_at text,
  propagation text,
  content text not null,
  terms text not null,
  words tsvector generated always as (to_tsvector('memory_records_english', terms)) stored,
  -- A plain array, so that the table is the same with pgvector and without it.
  embedding real[]
);

create index if not exists memory_records_by_age on memory_records (namespace, pin, created_at, seq);
create index if not exists memory_records_by_expiry on memory_records (expires_at) where expires_at is not null;
create index if not exists memory_records_by_word on memory_records using gin (words);
