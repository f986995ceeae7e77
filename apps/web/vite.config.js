import { defineConfig } from 'vite';

export default defineConfig({
  // Relative addresses let the page work from any folder of any host.
  base: './',
  // The packages come from their builds, as a user's would. The paths in tsconfig.json are for the type check.
  resolve: { tsconfigPaths: false },
  build: {
    target: 'es2022',
    chunkSizeWarningLimit: 1000,
    reportCompressedSize: false,
    rolldownOptions: { checks: { bundlerTimings: false } },
  },
  worker: { format: 'es' },
  server: { host: '127.0.0.1' },
  preview: { host: '127.0.0.1' },
});
