CREATE TABLE public.availd_collectors (
    token text NOT NULL,
    scope text NOT NULL,
    heard_ms bigint NOT NULL,
    report text NOT NULL
);
CREATE TABLE public.availd_corrections (
    number integer NOT NULL,
    entered_ms bigint NOT NULL,
    withdrawn_ms bigint,
    kind text NOT NULL,
    text text NOT NULL,
    recurrence json,
    spans_ms json NOT NULL,
    elements json NOT NULL,
    version text,
    outage boolean NOT NULL,
    author text,
    withdrawn_by text
);
CREATE TABLE public.availd_events (
    run integer NOT NULL,
    sequence bigint NOT NULL,
    time_ms bigint NOT NULL,
    element text NOT NULL,
    state text NOT NULL,
    reason text NOT NULL,
    flags text NOT NULL
);
CREATE UNLOGGED TABLE public.availd_lessons (
    name text NOT NULL,
    site text,
    shard integer NOT NULL,
    shards integer NOT NULL,
    end_ms bigint NOT NULL,
    body bytea NOT NULL
);
CREATE TABLE public.availd_meta (
    format integer NOT NULL,
    generation integer NOT NULL
);
CREATE TABLE public.availd_runs (
    id integer NOT NULL,
    token text NOT NULL,
    kind text NOT NULL,
    source text NOT NULL,
    site text,
    shard integer NOT NULL,
    shards integer NOT NULL,
    started_ms bigint NOT NULL,
    until_ms bigint NOT NULL,
    closed boolean NOT NULL,
    superseded_ms bigint,
    next_sequence bigint NOT NULL,
    heard_ms bigint NOT NULL
);
CREATE SEQUENCE public.availd_runs_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.availd_runs_id_seq OWNED BY public.availd_runs.id;
CREATE TABLE public.availd_shares (
    name text NOT NULL,
    site text,
    shard integer NOT NULL,
    shards integer NOT NULL,
    loaded_ms bigint NOT NULL,
    heard_ms bigint NOT NULL,
    sites json NOT NULL,
    services json NOT NULL,
    other_services json NOT NULL,
    roster bytea NOT NULL
);
CREATE TABLE public.availd_versions (
    number integer NOT NULL,
    time_ms bigint NOT NULL,
    service text NOT NULL,
    body text
);
ALTER TABLE ONLY public.availd_runs ALTER COLUMN id SET DEFAULT nextval('public.availd_runs_id_seq'::regclass);
INSERT INTO public.availd_collectors VALUES ('e8dde1019d774f2a8b05e0b5f40ecd35', 'all sites', 1798209737416, '{"host":"noc-1","active":true,"fault":0,"configuration":"460265fd450ef560","edited":1798209725.8436303,"until":1798209737.4162753,"heard":["20e40c002fe66f34","3108a5a8ee6fc945"],"silent":[],"questions":[],"sightings":{}}');
INSERT INTO public.availd_corrections VALUES (1, 1798209728066, NULL, 'maintenance', '', NULL, '[[1738371600000, 1738373400000]]', '["e0", "e1"]', NULL, false, 'root', NULL);
INSERT INTO public.availd_events VALUES (1, 0, 1735689600000, 'e1', 'up', '', '');
INSERT INTO public.availd_events VALUES (1, 1, 1738368000000, 'e1', 'down', '', '');
INSERT INTO public.availd_events VALUES (1, 2, 1738375200000, 'e1', 'up', '', '');
INSERT INTO public.availd_events VALUES (1, 3, 1738375200001, 'e1', 'unknown', 'not_watched', '');
INSERT INTO public.availd_events VALUES (2, 0, 1798209730547, 'e0', 'up', '', '');
INSERT INTO public.availd_events VALUES (2, 1, 1798209730547, 'e1', 'up', '', '');
INSERT INTO public.availd_events VALUES (2, 2, 1798209731448, 'e0', 'down', 'reported_down', '');
INSERT INTO public.availd_events VALUES (2, 3, 1798209732048, 'e0', 'up', '', '');
INSERT INTO public.availd_meta VALUES (2, 0);
INSERT INTO public.availd_runs VALUES (1, 'ba3ff3dd340842f78d9d4871c95b4611', 'import', 'h.csv', NULL, 1, 1, 1798209726944, 1798209726944, true, NULL, 4, 1798209726944);
INSERT INTO public.availd_runs VALUES (2, '9c0df2ed3b5e45dd9d49b745f51812d1', 'watch', 'noc-1', NULL, 1, 1, 1798209730314, 1798209737379, false, NULL, 4, 1798209737415);
INSERT INTO public.availd_versions VALUES (1, 1798209729997, 'all', '{"blocks":[{"common_cause":0.0,"kind":"Series","members":["e0","e1"],"name":null}],"calendar":null,"elements":{"e0":{"assume_up":false,"assumed":true,"behind":[],"labels":{},"layers":{},"mtbf_hours":20000.0,"mttr_hours":4.0,"probe":"snmp","type":null},"e1":{"assume_up":false,"assumed":true,"behind":[],"labels":{},"layers":{},"mtbf_hours":20000.0,"mttr_hours":4.0,"probe":"snmp","type":null}},"hours":[],"labels":{},"parents":{},"period_seconds":2592000.0,"root":0,"shortest_outage_seconds":0.0,"skip_layers":[],"target":0.99999,"users":null,"zone":null}');
SELECT pg_catalog.setval('public.availd_runs_id_seq', 33, true);
ALTER TABLE ONLY public.availd_events
    ADD CONSTRAINT availd_events_pkey PRIMARY KEY (run, sequence);
ALTER TABLE ONLY public.availd_lessons
    ADD CONSTRAINT availd_lessons_pkey PRIMARY KEY (name);
ALTER TABLE ONLY public.availd_runs
    ADD CONSTRAINT availd_runs_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.availd_runs
    ADD CONSTRAINT availd_runs_token_key UNIQUE (token);
ALTER TABLE ONLY public.availd_shares
    ADD CONSTRAINT availd_shares_pkey PRIMARY KEY (name);
ALTER TABLE ONLY public.availd_versions
    ADD CONSTRAINT availd_versions_pkey PRIMARY KEY (number);
