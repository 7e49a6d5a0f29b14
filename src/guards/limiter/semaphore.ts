import { Resource, type ResourceOwner } from "../../core/queue/resource.ts";

/** The slots of a limiter for one key. Every call costs one. */
export abstract class Semaphore<Owner extends ResourceOwner = ResourceOwner> extends Resource<Owner> {
  /** The slots that are taken. After the limit has fallen, they can be more than it allows. */
  override running = 0;

  abstract get limit(): number;

  protected fits(slots: number): boolean {
    return this.running + slots <= this.limit;
  }

  protected onGrant(): void {
    this.running++;
  }

  protected onRevoke(): void {
    this.running--;
  }

  override end(): void {
    this.running--;
  }
}
