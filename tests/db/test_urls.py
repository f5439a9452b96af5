import pytest
from psycopg.conninfo import conninfo_to_dict

from ridedb.db import urls
from ridedb.messages.errors import UsageError

URLS = [
    "postgresql://me:s3cret@host:6000/rides?sslmode=require",
    "postgres://m%40e@[::1]:6000/a%20b?password=s3cret&options=-c%20jit%3Doff",
    "postgresql://me:s3cret@one:1,two:2/rides",
    "postgresql:///rides?host=/run/my%20sockets&sslpassword=s3cret",
]


@pytest.mark.parametrize("url", URLS)
def test_only_the_passwords_are_taken_out(url):
    kept = {key: text for key, text in conninfo_to_dict(url).items() if text != "s3cret"}

    assert conninfo_to_dict(urls.without_password(url)) == kept
    assert "s3cret" not in urls.label(url)


@pytest.mark.parametrize("url", URLS)
def test_only_the_database_is_changed(url):
    name = "Köln-2.0"
    changed = conninfo_to_dict(urls.with_database(url, name))

    assert changed == conninfo_to_dict(url) | {"dbname": name}


@pytest.mark.parametrize("url", ["postgresql://me:s3@cret@host/db", "mysql://me:s3cret@host/db"])
def test_a_url_that_is_not_understood_is_not_repeated(url):
    with pytest.raises(UsageError) as refused:
        urls.checked(url)

    assert "cret" not in str(refused.value)
