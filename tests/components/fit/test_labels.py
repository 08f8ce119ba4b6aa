"""On the page, a message names a control and no keyword."""

import pytest

from components.fit.labels import for_the_page


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("To keep data there, set rows to 2-64.", "To keep data there, set “Lines of the data” to 2-64."),
        ("Or set delimiter or header.", "Or set “Delimiter” or “Line of the column names”."),
        ("Keep one with 'where', as in --where f=p.", "Keep one with “Keep only the rows with”, as in f=p."),
        ('The column "set time" holds "the \'order\'".', None),
        ("The offset time is in the subset columns.", None),
    ],
)
def test_keywords_become_labels_and_the_users_text_stays(message, shown):
    assert for_the_page(message) == (shown or message)
