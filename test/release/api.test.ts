import { expect, test } from 'vitest'
import { fromRoot } from '../support/paths.js'
import { RELEASES } from '../support/releases.js'
import { apiPromises, apiReport } from './api-report.js'

/** A branch of `Snapshot` and `Draft` that no value of a release without Tables can take. The rest must be as it was. */
const TABLE_BRANCH = /T extends AnyTableOf<infer K, infer V> \? [^?]*'Table'; \} : /

/** What some types and `indexedDbStorage` have gained: options and arguments that may be left out, and overloads. */
const ADDITIONS =
  / & (EditorOptions|SetWithOptions<S>)|WithInitial<S> & |, \.\.\.saved: \{[^}]*\}\[\]|, durability,| durability\?: [^;]*;/g

/** What `orderBy` could give in the second release. `Sortable` has those and more. */
const narrowed = (promise) =>
  promise.replace('Sortable | readonly Sortable[]', 'number | string | Date | readonly (number | string | Date)[]')

test('the public API is the one in api.txt, which `npm test -- api --update` rewrites', async () => {
  await expect(apiReport()).toMatchFileSnapshot('api.txt')
})

test.each(RELEASES)(
  '[G17] each name, member, signature and error code of release $commit is still there',
  ({ folder }) => {
    const released = apiPromises(folder)
    const today = new Set(
      apiPromises(fromRoot('.')).flatMap((promise) => [
        promise,
        narrowed(promise).replace(TABLE_BRANCH, '').replace(ADDITIONS, ''),
      ]),
    )
    expect(released).toEqual(
      expect.arrayContaining([
        'mutguard/persist exports persist',
        "StorageError: extends MutGuardError with 'SAVE_NEWER'",
        'Persistence: switchTo(name: string): Promise<void>;',
      ]),
    )
    expect(released.filter((promise) => !today.has(promise))).toEqual([])
  },
)
