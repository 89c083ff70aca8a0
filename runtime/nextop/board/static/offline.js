// A service worker, so that a terminal can be reloaded with no network. It keeps no data.
"use strict";

const PATIENCE_MS = 4000;

async function freshOrKept(request) {
  const cache = await caches.open("pages");
  const kept = await cache.match(request, { ignoreSearch: true });
  try {
    const response = await fetch(request.url, kept && { signal: AbortSignal.timeout(PATIENCE_MS) });
    if (response.ok) await cache.put(request.url.split("?")[0], response.clone());
    return response.status >= 500 && kept ? kept : response;
  } catch (error) {
    if (kept) return kept;
    throw error;
  }
}

self.addEventListener("install", () => self.skipWaiting());
self.addEventListener("message", (event) => event.waitUntil(Promise.all(event.data.map((url) => freshOrKept(new Request(url))))));
self.addEventListener("fetch", (event) => {
  const { method, url } = event.request;
  if (method === "GET" && !url.startsWith(new URL("api/", location).href)) event.respondWith(freshOrKept(event.request));
});
