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
INSERT INTO "availd_corrections" VALUES('maintenance','e0',1738371600000,1738373400000,'',1,1798209419347,NULL);
INSERT INTO "availd_corrections" VALUES('maintenance','e1',1738371600000,1738373400000,'',1,1798209419347,NULL);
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
INSERT INTO "availd_events" VALUES(2,0,1798209425557,'e0','up','','');
INSERT INTO "availd_events" VALUES(2,1,1798209425557,'e1','up','','');
INSERT INTO "availd_events" VALUES(2,2,1798209429751,'e0','down','reported_down','');
INSERT INTO "availd_events" VALUES(2,3,1798209430353,'e0','up','','');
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
INSERT INTO "availd_runs" VALUES(1,'d54598ecbb194e138920555a2011a150','import','h.csv',NULL,1,1,1798209413475,1798209413475,1,NULL,4,1798209413475);
INSERT INTO "availd_runs" VALUES(2,'6774c2c0405c4a3683f8d4001a7ec6b5','watch','noc-1',NULL,1,1,1798209424469,1798209511268,1,NULL,4,1798209511281);
