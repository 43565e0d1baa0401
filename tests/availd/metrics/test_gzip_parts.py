import gzip

from hypothesis import given
from hypothesis import strategies as st

from availd.metrics.gzip_parts import Part, gzipped, plain


@given(st.lists(st.binary().map(lambda text: text * 50)))
def test_joined_parts_are_one_gzip_stream_of_their_texts(texts):
    parts = [Part(text) for text in texts]
    for order in (1, -1):
        assert gzip.decompress(gzipped(parts[::order])) == plain(parts[::order]) == b"".join(texts[::order])
