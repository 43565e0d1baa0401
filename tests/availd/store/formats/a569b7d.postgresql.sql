CREATE TABLE public.availd_corrections (
    kind text NOT NULL,
    element text NOT NULL,
    start_ms bigint NOT NULL,
    end_ms bigint NOT NULL,
    text text NOT NULL,
    number integer NOT NULL,
    entered_ms bigint NOT NULL,
    withdrawn_ms bigint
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
ALTER TABLE ONLY public.availd_runs ALTER COLUMN id SET DEFAULT nextval('public.availd_runs_id_seq'::regclass);
INSERT INTO public.availd_corrections VALUES ('maintenance', 'e0', 1738371600000, 1738373400000, '', 1, 1798209635601, NULL);
INSERT INTO public.availd_corrections VALUES ('maintenance', 'e1', 1738371600000, 1738373400000, '', 1, 1798209635601, NULL);
INSERT INTO public.availd_events VALUES (1, 0, 1735689600000, 'e1', 'up', '', '');
INSERT INTO public.availd_events VALUES (1, 1, 1738368000000, 'e1', 'down', '', '');
INSERT INTO public.availd_events VALUES (1, 2, 1738375200000, 'e1', 'up', '', '');
INSERT INTO public.availd_events VALUES (1, 3, 1738375200001, 'e1', 'unknown', 'not_watched', '');
INSERT INTO public.availd_events VALUES (2, 0, 1798209642753, 'e0', 'up', '', '');
INSERT INTO public.availd_events VALUES (2, 1, 1798209642753, 'e1', 'up', '', '');
INSERT INTO public.availd_events VALUES (2, 2, 1798209648440, 'e0', 'down', 'reported_down', '');
INSERT INTO public.availd_events VALUES (2, 3, 1798209649040, 'e0', 'up', '', '');
INSERT INTO public.availd_meta VALUES (1, 0);
INSERT INTO public.availd_runs VALUES (1, '2966a5b05b524a198d0a969bbafe6bc5', 'import', 'h.csv', NULL, 1, 1, 1798209631305, 1798209631305, true, NULL, 4, 1798209631305);
INSERT INTO public.availd_runs VALUES (2, '12c1ee7cab494c6d9d22c076e3a6272a', 'watch', 'noc-1', NULL, 1, 1, 1798209641013, 1798209673342, false, NULL, 4, 1798209673373);
SELECT pg_catalog.setval('public.availd_runs_id_seq', 33, true);
ALTER TABLE ONLY public.availd_events
    ADD CONSTRAINT availd_events_pkey PRIMARY KEY (run, sequence);
ALTER TABLE ONLY public.availd_runs
    ADD CONSTRAINT availd_runs_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.availd_runs
    ADD CONSTRAINT availd_runs_token_key UNIQUE (token);
