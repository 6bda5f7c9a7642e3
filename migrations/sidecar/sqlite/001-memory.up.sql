create table if not exists memory_namespaces (
  name text primary key,
  kind text not null,
  expires_at text,
  metadata text,
  created_at text not null
);

create table if not exists memory_records (
  seq integer primary key autoincrement,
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
  embedding blob
);

create index if not exists memory_records_by_age on memory_records (namespace, pin, created_at, seq);
create index if not exists memory_records_by_expiry on memory_records (expires_at) where expires_at is not null;

create virtual table if not exists memory_records_fts
  using fts5(terms, content = memory_records, content_rowid = seq, tokenize = 'porter ascii');

create trigger if not exists memory_records_index after insert on memory_records begin
  insert into memory_records_fts (rowid, terms) values (new.seq, new.terms);
end;

create trigger if not exists memory_records_unindex after delete on memory_records begin
  insert into memory_records_fts (memory_records_fts, rowid, terms) values ('delete', old.seq, old.terms);
end;

create trigger if not exists memory_records_reindex after update of terms on memory_records begin
  insert into memory_records_fts (memory_records_fts, rowid, terms) values ('delete', old.seq, old.terms);
  insert into memory_records_fts (rowid, terms) values (new.seq, new.terms);
end;
