// Runs before the console's own scripts. It lets a test set the page's clock, and watch or lose its requests.

window.probe = { changes: [], losesReplies: false, stoppedAt: null, skippedMs: 0 };

const realNow = performance.now.bind(performance);
performance.now = () => (probe.stoppedAt ?? realNow()) + probe.skippedMs;

const realFetch = fetch;
window.fetch = async (path, options) => {
  const isChange = (options.method ?? "GET") !== "GET" && path !== "api/preview";
  if (isChange) probe.changes.push(`${options.method} ${path}`);
  const reply = await realFetch(path, options);
  if (probe.losesReplies && path.startsWith("api/pages")) throw new TypeError("the reply was lost");
  return reply;
};
