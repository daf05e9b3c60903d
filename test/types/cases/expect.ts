type IsSame<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false

/** `typeOf(value).is<T>()` compiles only if the value has exactly that type. `any` is the same as nothing else. */
export declare function typeOf<Actual>(value: Actual): {
  is<Expected>(...mismatch: IsSame<Actual, Expected> extends true ? [] : [actual: Actual, expected: Expected]): void
}

// @ts-expect-error The helper must be able to fail.
typeOf(1 as number).is<string>()
// @ts-expect-error Also on `any`.
typeOf(JSON.parse('')).is<string>()
