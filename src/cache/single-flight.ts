/** Callers who ask for the same key while it is being worked on share the work and its outcome. */
export class SingleFlight<Result> {
  private readonly underWay = new Map<string, Promise<Result>>();

  run(key: string, work: () => Promise<Result>): Promise<Result> {
    let result = this.underWay.get(key);
    if (!result) {
      result = work().finally(() => this.underWay.delete(key));
      this.underWay.set(key, result);
    }
    return result;
  }
}
