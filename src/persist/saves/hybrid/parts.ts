import type { SaveSpec } from '../../format/spec.js'
import type { Outbox } from '../../pending/outbox.js'
import type { SaveHost } from '../../save.js'
import type { LogStore } from './log-store.js'
import type { OtherTabs } from './other-tabs.js'
import type { Replica } from './replica.js'

/** What the workers of a hybrid save share. */
export interface Parts extends SaveHost {
  readonly spec: SaveSpec
  readonly replica: Replica
  readonly store: LogStore
  readonly tabs: OtherTabs
  /** There is none without localStorage, as in a worker. */
  readonly outbox: Outbox | undefined
}
