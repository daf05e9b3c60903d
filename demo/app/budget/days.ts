// A day is a text such as '2026-03-31', which sorts as it should and has no time zone. The sums are done in UTC.

function dayAt(year: number, month: number, date: number): string {
  // `Date.UTC` would take the year 26 for 1926.
  return new Date(new Date(0).setUTCFullYear(year, month, date)).toISOString().slice(0, 10)
}

export const dayOfMonth = (day: string): number => Number(day.slice(8))

export function today(): string {
  const now = new Date()
  return dayAt(now.getFullYear(), now.getMonth(), now.getDate())
}

export function addDays(day: string, count: number): string {
  const start = new Date(day)
  return dayAt(start.getUTCFullYear(), start.getUTCMonth(), start.getUTCDate() + count)
}

/** That date in the next month, or that month's last day if it is too short. */
export function nextMonth(day: string, date = dayOfMonth(day)): string {
  const start = new Date(day)
  const sameDate = dayAt(start.getUTCFullYear(), start.getUTCMonth() + 1, date)
  const lastDay = dayAt(start.getUTCFullYear(), start.getUTCMonth() + 2, 0)
  return sameDate < lastDay ? sameDate : lastDay
}

const withoutYear = new Intl.DateTimeFormat('en-US', { month: 'short', day: 'numeric', timeZone: 'UTC' })
const withYear = new Intl.DateTimeFormat('en-US', { dateStyle: 'medium', timeZone: 'UTC' })

export function formatDay(day: string): string {
  const isThisYear = day.slice(0, 4) === today().slice(0, 4)
  return (isThisYear ? withoutYear : withYear).format(new Date(day))
}

const monthAndYear = new Intl.DateTimeFormat('en-US', { month: 'long', year: 'numeric', timeZone: 'UTC' })

/** @param month Such as '2026-03'. */
export const formatMonth = (month: string): string => monthAndYear.format(new Date(month))
