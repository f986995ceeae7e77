import { once } from 'node:events';
import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { runServer } from 'verdaccio';

/** A registry that lives as long as one rehearsal. */
export interface Registry extends Disposable {
  readonly url: string;
  /** Every version of a package that it holds. */
  versionsOf(name: string): Promise<string[]>;
}

/** Starts an empty Verdaccio on a free loopback port. It has no uplink, so it passes nothing on. */
export async function startRegistry(storage: string): Promise<Registry> {
  const server: Server = await runServer({
    self_path: storage,
    storage,
    uplinks: {},
    packages: { '@qom/*': { access: '$all', publish: '$all' } },
    web: { enable: false },
    log: { type: 'stdout', level: 'fatal' },
  } as never);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
  return {
    url,
    async versionsOf(name) {
      const response = await fetch(url + name);
      return response.ok ? Object.keys((await response.json()).versions) : [];
    },
    [Symbol.dispose]() {
      server.closeAllConnections();
      server.close();
    },
  };
}
