CREATE TABLE availd_corrections (
	kind TEXT NOT NULL, 
	element TEXT NOT NULL, 
	start_ms BIGINT NOT NULL, 
	end_ms BIGINT NOT NULL, 
	text TEXT NOT NULL, 
	number INTEGER NOT NULL, 
	entered_ms BIGINT NOT NULL, 
	withdrawn_ms BIGINT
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
INSERT INTO "availd_events" VALUES(1,4,1798209673641,'e1','down','reported_down','');
INSERT INTO "availd_events" VALUES(1,5,1798209674541,'e1','up','','');
CREATE TABLE availd_meta (
	format INTEGER NOT NULL, 
	generation INTEGER NOT NULL
);
INSERT INTO "availd_meta" VALUES(1,0);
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
INSERT INTO "availd_runs" VALUES(1,'12c1ee7cab494c6d9d22c076e3a6272a','watch','noc-1',NULL,1,1,1798209641013,1798209676352,0,NULL,6,1798209676355);
