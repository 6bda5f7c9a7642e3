drop table if exists memory_records;
drop table if exists memory_records_fts;
drop table if exists memory_namespaces;
