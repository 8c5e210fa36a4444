from redoubt.ui.report.markup import tag


def test_text_and_attributes_are_escaped_but_nested_tags_are_not():
    assert tag("p", "<", [tag("b", "&")], kind='"') == '<p class="&quot;">&lt;<b>&amp;</b></p>'
