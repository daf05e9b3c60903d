// Cuts mutguard's own frames off a stack. A frame in doubt stays, so that none of the user's is lost.

/** `issueTicket` and its caller, which no engine leaves out: neither call is a tail call. */
const ALWAYS_OURS = 2

/** The functions between a user's call and those two, as V8, Firefox and WebKit write them. A bundler may add a number. */
const OPENERS = /(^|[ .*])(guard|tryGuard|hold|(guard|mutate|set)Async|(open|run)Chosen)\$?\d*( [([]|@)/

/** A frame without a position, such as that of `new Promise`, has none. */
const fileOf = (frame: string) => /([^\s(@]*):\d+:\d+\)?$/.exec(frame)?.[1]

/** @param stack Of an error that was made in `issueTicket`. */
export function fromCallSite(stack: string): string {
  const frames = stack.replace(/^Error.*\n/, '').split('\n')
  const ownFile = fileOf(frames[0]!)
  const ownFolder = ownFile?.match(/(.+\/)store\/engine\.[jt]s/)?.[1]
  const start = frames.findIndex((frame, index) => {
    const file = fileOf(frame)
    if (index < ALWAYS_OURS || !file) return false
    if (ownFolder) return !file.includes(ownFolder)
    // A bundle may hold the app too, and then only the names tell.
    return !(file === ownFile && OPENERS.test(frame)) && !/node_modules.*[/_]mutguard[_.]/.test(file)
  })
  return frames.slice(Math.max(start, 0)).join('\n')
}
