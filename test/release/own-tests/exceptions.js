// The tests of each release that today's code fails on purpose. A program that breaks is no exception: mend the code.
// CHANGELOG.md names the change behind each reason.

const IMPORT_LIMIT = {
  reason: 'An import may now be as large as an export.',
  tests: ['persist/faults.test.ts > import > refuses with IMPORT_INVALID, /64 MiB/, and changes nothing'],
}

const UNDO_OF_NOTHING = {
  reason: 'An undo now goes past a step that would change nothing.',
  tests: ['history/history.test.ts > an undo > that repair cancels is used up, and the older steps still fit'],
}

const SHOWN_CHANGE = {
  reason: "A dirty form now shows another's change, so a later edit of that field is no clash.",
  tests: [
    "react/use-transaction.test.tsx > async storage > typing in city during a save is checked against another's commit to the moved row",
  ],
}

export const EXCEPTIONS = {
  '965f486': [
    IMPORT_LIMIT,
    UNDO_OF_NOTHING,
    SHOWN_CHANGE,
    {
      reason: 'They spell out the number of the format, which is 2 now.',
      tests: [
        'persist/faults.test.ts > a save that must not be touched > SAVE_NEWER: commits to saved slices are refused (1)',
        'persist/lifecycle.test.ts > a later release > keeps in the save what it has no slice for',
      ],
    },
    {
      reason: 'They damage the journal of a small save on three methods, which now stays whole under one key.',
      tests: [
        'persist/damage.test.ts > on three methods > a missing entry is damage, and those after it are rescued and never replayed on other commits',
        'persist/damage.test.ts > on three methods > the entries after a compacted snapshot that was cut short are rescued with it',
        'persist/damage.test.ts > a mirror > keeps its whole copy aside when the first storage gives only an earlier state',
      ],
    },
    {
      reason: 'Their large commits differ in a few characters, which are now saved as a small edit of the text.',
      tests: [
        'persist/growth.test.ts > a tab lets go of large commits long before it has made as many as it watches of small ones',
        'persist/overwrites.test.ts > the entries that a snapshot includes are removed after a pause, or when a commit needs their room',
      ],
    },
    {
      reason: 'A save that breaks a rule now loses the offending parts alone, and is rescued as one export.',
      tests: [
        "persist/faults.test.ts > a damaged save > that breaks today's rules loads the last state that keeps them, and is whole again if they are put back",
        'persist/damage.test.ts > import takes rescued text once the rules allow it again, and names the fault of a part that is damaged',
      ],
    },
    {
      reason: 'A key of three methods that was removed may have expired, so it is reported and not written anew.',
      tests: [1, 2].map(
        (commits) =>
          `persist/faults.test.ts > a storage that the app wipes behind its back > is written anew if it has three methods (${commits} commits)`,
      ),
    },
    {
      reason: "A temporary file with the process's own id is now taken for what a killed run has left.",
      tests: [
        'node/file-storage.test.ts > a second writer > that is in the middle of a write is waited for, and in the end the commit is refused',
      ],
    },
    {
      reason: "A saved store ignores an import in its first 5 s, which it can't tell from the Persist pin's.",
      tests: [
        'devtools/reset.test.ts > an import that was being saved leaves no lines in the monitor of the next user',
      ],
    },
    {
      reason: 'A write to a Prison that joins a transaction late now starts from the latest commit.',
      tests: [
        'structures/borrowing.test.ts > several cells of a Prison > a write that would join a transaction with an outdated view is a conflict',
      ],
    },
    {
      reason: "A form's commit() now waits for a borrow.",
      tests: ['react/use-transaction.test.tsx > a failed commit > can be tried again once a borrow is free'],
    },
    {
      reason: "Under guarded, a set now tells the subscribers whenever zustand's would.",
      tests: [
        'zustand/guarded.test.tsx > set > subscribers hear of each commit once and in order, and of nothing else',
      ],
    },
    {
      reason: "A refused save of zustand's persist is now copied first, so an asynchronous storage is written later.",
      tests: ['outside', 'inside'].map(
        (place) =>
          `zustand/middleware.test.ts > guarded ${place} > zustand's persist, with async storage > a save that breaks the rules is reported, not shown, and left in the storage`,
      ),
    },
  ],
  '6db58f6': [
    IMPORT_LIMIT,
    UNDO_OF_NOTHING,
    SHOWN_CHANGE,
    {
      reason: 'A form that goes with its row now reports its edits, and these fail on any report.',
      tests: ['a store with a Prison', 'a zustand store'].map(
        (store) =>
          `react/accounting.test.tsx > in ${store} > [G5] [G9] each write is in the final state, was overwritten later, or was reported`,
      ),
    },
    {
      reason: "A record's number keys now count up.",
      tests: ['derive/properties.test.ts > query and groupBy over a record are a plain filter and sort'],
    },
    {
      reason: 'A view no longer throws for data that has no order.',
      tests: [
        'a bad order throws to the reader, names its row, and leaves the view sound once it is mended',
        ...[5, 6, 8].map((n) => `bad input ${n} gets a clear error`),
        'groupBy > a failure is reported once, and what was committed meanwhile is heard of when it ends',
      ].map((name) => `derive/views.test.ts > ${name}`),
    },
  ],
}
