CREATE TABLE availd_collectors (
	token TEXT NOT NULL, 
	scope TEXT NOT NULL, 
	heard_ms BIGINT NOT NULL, 
	report TEXT NOT NULL
);
CREATE TABLE availd_corrections (
	number INTEGER NOT NULL, 
	entered_ms BIGINT NOT NULL, 
	withdrawn_ms BIGINT, 
	kind TEXT NOT NULL, 
	text TEXT NOT NULL, 
	recurrence JSON, 
	spans_ms JSON NOT NULL, 
	elements JSON NOT NULL, 
	version TEXT, 
	outage BOOLEAN NOT NULL, 
	author TEXT, 
	withdrawn_by TEXT
);
CREATE TABLE availd_events (
	run INTEGER NOT NULL, 
	sequence BIGINT NOT NULL, 
	time_ms BIGINT NOT NULL, 
	element TEXT NOT NULL, 
	state TEXT NOT NULL, 
	reason TEXT NOT NULL, 
	flags TEXT NOT NULL, 
	PRIMARY KEY (run, sequence)
)
 WITHOUT ROWID

;
INSERT INTO "availd_events" VALUES(1,4,1798209738648,'e1','down','reported_down','');
INSERT INTO "availd_events" VALUES(1,5,1798209739548,'e1','up','','');
CREATE TABLE availd_lessons (
	name TEXT NOT NULL, 
	site TEXT, 
	shard INTEGER NOT NULL, 
	shards INTEGER NOT NULL, 
	end_ms BIGINT NOT NULL, 
	body BLOB NOT NULL, 
	PRIMARY KEY (name)
);
CREATE TABLE availd_meta (
	format INTEGER NOT NULL, 
	generation INTEGER NOT NULL
);
INSERT INTO "availd_meta" VALUES(2,0);
CREATE TABLE availd_runs (
	id INTEGER NOT NULL, 
	token TEXT NOT NULL, 
	kind TEXT NOT NULL, 
	source TEXT NOT NULL, 
	site TEXT, 
	shard INTEGER NOT NULL, 
	shards INTEGER NOT NULL, 
	started_ms BIGINT NOT NULL, 
	until_ms BIGINT NOT NULL, 
	closed BOOLEAN NOT NULL, 
	superseded_ms BIGINT, 
	next_sequence BIGINT NOT NULL, 
	heard_ms BIGINT NOT NULL, 
	PRIMARY KEY (id), 
	UNIQUE (token)
);
INSERT INTO "availd_runs" VALUES(1,'9c0df2ed3b5e45dd9d49b745f51812d1','watch','noc-1',NULL,1,1,1798209730314,1798209741817,0,NULL,6,1798209741846);
CREATE TABLE availd_shares (
	name TEXT NOT NULL, 
	site TEXT, 
	shard INTEGER NOT NULL, 
	shards INTEGER NOT NULL, 
	loaded_ms BIGINT NOT NULL, 
	heard_ms BIGINT NOT NULL, 
	sites JSON NOT NULL, 
	services JSON NOT NULL, 
	other_services JSON NOT NULL, 
	roster BLOB NOT NULL, 
	PRIMARY KEY (name)
);
CREATE TABLE availd_versions (
	number INTEGER NOT NULL, 
	time_ms BIGINT NOT NULL, 
	service TEXT NOT NULL, 
	body TEXT, 
	PRIMARY KEY (number)
);
