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
	withdrawn_by TEXT,
	loss DOUBLE DEFAULT (1.0) NOT NULL,
	ticket TEXT DEFAULT '' NOT NULL,
	category TEXT DEFAULT '' NOT NULL,
	for_customers BOOLEAN DEFAULT 0 NOT NULL
);
INSERT INTO "availd_corrections" VALUES(1,1798217413957,NULL,'false','the monitor''s switch',NULL,'[[30000, 40000]]','["a"]',NULL,0,NULL,NULL,1.0,'','',0);
CREATE TABLE availd_events (
	run INTEGER NOT NULL,
	sequence BIGINT NOT NULL,
	time_ms BIGINT NOT NULL,
	element TEXT NOT NULL,
	state TEXT NOT NULL,
	reason TEXT NOT NULL,
	flags TEXT NOT NULL,
	loss DOUBLE DEFAULT (1.0) NOT NULL,
	ticket TEXT DEFAULT '' NOT NULL,
	category TEXT DEFAULT '' NOT NULL,
	PRIMARY KEY (run, sequence)
)
 WITHOUT ROWID

;
INSERT INTO "availd_events" VALUES(1,0,1000,'a','up','','',1.0,'','');
INSERT INTO "availd_events" VALUES(1,1,2000,'b','down','','',1.0,'','');
INSERT INTO "availd_events" VALUES(2,0,21000,'a','up','','',1.0,'','');
INSERT INTO "availd_events" VALUES(2,1,21000,'b','up','','',1.0,'','');
INSERT INTO "availd_events" VALUES(2,2,30000,'a','down','503','',1.0,'','');
INSERT INTO "availd_events" VALUES(2,3,40000,'a','up','','',1.0,'','');
INSERT INTO "availd_events" VALUES(2,4,70000,'a','shut','','',1.0,'','');
INSERT INTO "availd_events" VALUES(3,0,0,'c','up','','',1.0,'','');
INSERT INTO "availd_events" VALUES(3,1,5000,'c','down','','',1.0,'','');
INSERT INTO "availd_events" VALUES(3,2,80000,'c','unknown','','',1.0,'','');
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
INSERT INTO "availd_meta" VALUES(3,0);
CREATE TABLE availd_open_faults (
	share TEXT NOT NULL,
	body TEXT NOT NULL
);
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
INSERT INTO "availd_runs" VALUES(1,'e246eeb362384ea093adc50cf98ecfce','watch','test',NULL,1,1,0,15000,1,20000,2,1798217413917);
INSERT INTO "availd_runs" VALUES(2,'94e2fea0bbb94e0eb6376db0856afe4f','watch','test',NULL,1,1,20000,90000,1,NULL,5,1798217413937);
INSERT INTO "availd_runs" VALUES(3,'b6d35f0fa46a4fe99fc81fa49c3ca2ee','import','file',NULL,1,1,1798217413945,1798217413945,1,NULL,3,1798217413945);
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
