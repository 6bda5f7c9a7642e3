drop table if exists memory_records;
drop table if exists memory_namespaces;
drop text search configuration if exists memory_records_english;
drop text search dictionary if exists memory_records_stem;
