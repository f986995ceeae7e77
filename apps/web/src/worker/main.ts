// The worker's entry. It holds nothing that later chunks need, since Safari runs an entry again if one imports it.
const serving = import('./serve.js');
serving.catch(reportError);
addEventListener('message', async ({ data }) => (await serving).serve(data));

export {};
