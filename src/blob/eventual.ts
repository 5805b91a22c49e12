/** A value that is mostly at hand, and only otherwise a promise. A hit runs through such values without waiting. */
export type Eventual<Value> = Value | Promise<Value>;

export function andThen<Value, Result>(
  value: Eventual<Value>,
  next: (value: Value) => Eventual<Result>,
): Eventual<Result> {
  return value instanceof Promise ? value.then(next) : next(value);
}
