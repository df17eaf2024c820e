"""Python's MCP client, for mcp-clients.test.js. Each line on stdin and stdout is JSON."""

import asyncio
import json
import sys
import time
from unittest import mock

import httpx2
from mcp import Client
from mcp.client.auth import OAuthClientProvider
from mcp.client.streamable_http import streamable_http_client
from mcp.shared.auth import AuthorizationCodeResult, OAuthClientMetadata


class Storage:
    tokens = None
    client = None

    async def get_tokens(self):
        return self.tokens

    async def set_tokens(self, tokens):
        self.tokens = tokens

    async def get_client_info(self):
        return self.client

    async def set_client_info(self, client):
        self.client = client


def tell(**fields):
    print(json.dumps(fields), flush=True)


async def hear():
    return json.loads(await asyncio.to_thread(sys.stdin.readline))


async def open_browser(url):
    tell(open=url)


async def callback():
    return AuthorizationCodeResult(**await hear())


async def main(url, callback_url):
    storage = Storage()
    metadata = OAuthClientMetadata(client_name="Python Agent", redirect_uris=[callback_url])
    auth = OAuthClientProvider(url, metadata, storage, open_browser, callback)
    async with (
        httpx2.AsyncClient(auth=auth, timeout=120, trust_env=False) as http,
        Client(streamable_http_client(url, http_client=http)) as client,
    ):

        async def call(name, **arguments):
            result = await client.call_tool(name, arguments)
            tell(answer=result.content[0].text, tokens=storage.tokens.model_dump())

        await call("list_notes")
        await call("add_note", text="From Python")
        # This client refreshes by its own clock, which has to move with the Worker's.
        later = time.time() + await hear()
        with mock.patch("time.time", return_value=later):
            await call("list_notes")


asyncio.run(main(*sys.argv[1:]))
