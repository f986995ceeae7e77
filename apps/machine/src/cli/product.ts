import manifest from '../../package.json' with { type: 'json' };

/** The command's name and version. */
export const PRODUCT = `qom-machine ${manifest.version}`;
