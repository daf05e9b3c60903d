export { type HistoryOptions, type HistoryStatus, type UndoHistory, undoHistory } from './undo-history.js'
