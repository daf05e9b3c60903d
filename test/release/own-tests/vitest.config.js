// For the copy of a release's tests in the working directory.
import today from '../../../vite.config.js'
import { ENTRY_POINTS, fromRoot } from '../../support/paths.js'
import { reporter } from './reporter.js'

export default {
  root: process.cwd(),
  cacheDir: '.vite',
  resolve: { alias: ENTRY_POINTS.map(({ name, file }) => ({ find: new RegExp(`^${name}$`), replacement: file })) },
  oxc: today.oxc,
  test: {
    ...today.test,
    root: process.cwd(),
    projects: undefined,
    include: ['test/**/*.test.{js,ts,tsx}'],
    // A release's `runs.js` takes a tenth of each property's cases under the name of the quick script.
    env: { REACT_MAJOR: '19', npm_lifecycle_event: 'test:quick', CHECKOUT: fromRoot('.') },
    reporters: ['default', reporter],
    // The releases run side by side.
    maxWorkers: 1,
  },
}
