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
    withdrawn_by text,
    loss double precision DEFAULT 1.0 NOT NULL,
    ticket text DEFAULT ''::text NOT NULL,
    category text DEFAULT ''::text NOT NULL,
    for_customers boolean DEFAULT false NOT NULL
);
CREATE TABLE public.availd_events (
    run integer NOT NULL,
    sequence bigint NOT NULL,
    time_ms bigint NOT NULL,
    element text NOT NULL,
    state text NOT NULL,
    reason text NOT NULL,
    flags text NOT NULL,
    loss double precision DEFAULT 1.0 NOT NULL,
    ticket text DEFAULT ''::text NOT NULL,
    category text DEFAULT ''::text NOT NULL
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
CREATE TABLE public.availd_open_faults (
    share text NOT NULL,
    body text NOT NULL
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
INSERT INTO public.availd_corrections VALUES (1, 1798217419408, NULL, 'false', 'the monitor''s switch', NULL, '[[30000, 40000]]', '["a"]', NULL, false, NULL, NULL, 1, '', '', false);
INSERT INTO public.availd_events VALUES (1, 0, 1000, 'a', 'up', '', '', 1, '', '');
INSERT INTO public.availd_events VALUES (1, 1, 2000, 'b', 'down', '', '', 1, '', '');
INSERT INTO public.availd_events VALUES (2, 0, 21000, 'a', 'up', '', '', 1, '', '');
INSERT INTO public.availd_events VALUES (2, 1, 21000, 'b', 'up', '', '', 1, '', '');
INSERT INTO public.availd_events VALUES (2, 2, 30000, 'a', 'down', '503', '', 1, '', '');
INSERT INTO public.availd_events VALUES (2, 3, 40000, 'a', 'up', '', '', 1, '', '');
INSERT INTO public.availd_events VALUES (2, 4, 70000, 'a', 'shut', '', '', 1, '', '');
INSERT INTO public.availd_events VALUES (3, 0, 0, 'c', 'up', '', '', 1, '', '');
INSERT INTO public.availd_events VALUES (3, 1, 5000, 'c', 'down', '', '', 1, '', '');
INSERT INTO public.availd_events VALUES (3, 2, 80000, 'c', 'unknown', '', '', 1, '', '');
INSERT INTO public.availd_meta VALUES (3, 0);
INSERT INTO public.availd_runs VALUES (1, '67495d314f6e44cb94fb42aec486ecaf', 'watch', 'test', NULL, 1, 1, 0, 15000, true, 20000, 2, 1798217419332);
INSERT INTO public.availd_runs VALUES (2, '7a0341a91a0f405aa8a8499827f2f8cb', 'watch', 'test', NULL, 1, 1, 20000, 90000, true, NULL, 5, 1798217419370);
INSERT INTO public.availd_runs VALUES (3, '0d51a08fac6944068e6310eb9f33270d', 'import', 'file', NULL, 1, 1, 1798217419377, 1798217419377, true, NULL, 3, 1798217419377);
SELECT pg_catalog.setval('public.availd_runs_id_seq', 3, true);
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
