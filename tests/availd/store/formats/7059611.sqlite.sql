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
INSERT INTO "availd_corrections" VALUES(1,1798209699346,NULL,'maintenance','',NULL,'[[1738371600000, 1738373400000]]','["e0", "e1"]',NULL,0,'root',NULL);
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
INSERT INTO "availd_events" VALUES(1,0,1735689600000,'e1','up','','');
INSERT INTO "availd_events" VALUES(1,1,1738368000000,'e1','down','','');
INSERT INTO "availd_events" VALUES(1,2,1738375200000,'e1','up','','');
INSERT INTO "availd_events" VALUES(1,3,1738375200001,'e1','unknown','not_watched','');
INSERT INTO "availd_events" VALUES(2,0,1798209701489,'e0','up','','');
INSERT INTO "availd_events" VALUES(2,1,1798209701489,'e1','up','','');
INSERT INTO "availd_events" VALUES(2,2,1798209702688,'e0','down','reported_down','');
INSERT INTO "availd_events" VALUES(2,3,1798209703290,'e0','up','','');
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
INSERT INTO "availd_runs" VALUES(1,'ed7ee1bb4cfc4df5a8903ef2a27e24e0','import','h.csv',NULL,1,1,1798209698155,1798209698155,1,NULL,4,1798209698155);
INSERT INTO "availd_runs" VALUES(2,'c4c11cbec580452f985c8591264a1e99','watch','noc-1',NULL,1,1,1798209701201,1798209709013,1,NULL,4,1798209708641);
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
INSERT INTO "availd_versions" VALUES(1,1798209701158,'all','{"blocks":[{"common_cause":0.0,"kind":"Series","members":["e0","e1"],"name":null}],"calendar":null,"elements":{"e0":{"assume_up":false,"assumed":true,"behind":[],"labels":{},"layers":{},"mtbf_hours":20000.0,"mttr_hours":4.0,"probe":"snmp","type":null},"e1":{"assume_up":false,"assumed":true,"behind":[],"labels":{},"layers":{},"mtbf_hours":20000.0,"mttr_hours":4.0,"probe":"snmp","type":null}},"hours":[],"labels":{},"parents":{},"period_seconds":2592000.0,"root":0,"shortest_outage_seconds":0.0,"skip_layers":[],"target":0.99999,"users":null,"zone":null}');
